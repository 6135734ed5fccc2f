package glewlwyd

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"net/http"
	"time"

	"github.com/go-jose/go-jose/v4"
	"golang.org/x/oauth2"
)

// What the provider's tokens have.
const (
	Audience = "https://127.0.0.1/mcptt"
	Scope    = "3gpp:mc:ptt_service"
)

const (
	clientID = "radio"
	redirect = "http://127.0.0.1/radio" // nothing is sent there
)

func (p *Provider) setUp() {
	p.t.Helper()
	p.call(p.admin, http.MethodPost, "/scope/", object{"name": Scope, "password_required": true, "scheme": object{}})
	p.call(p.admin, http.MethodPost, "/client/", object{
		"client_id": clientID, "confidential": false, "enabled": true, "scope": []string{},
		"redirect_uri": []string{redirect}, "authorization_type": []string{"code"},
	})
	p.call(p.admin, http.MethodPost, "/mod/plugin/", p.plugin(time.Hour))
}

func (p *Provider) plugin(lifetime time.Duration) object {
	var set jose.JSONWebKeySet
	for _, key := range p.keys {
		set.Keys = append(set.Keys, key.JSONWebKey)
	}
	keys, err := json.Marshal(set)
	p.must(err)
	return object{"module": "oidc", "name": "oidc", "display_name": "oidc", "parameters": object{
		"iss": p.Issuer, "jwks-private": string(keys), "default-kid": p.keys[0].KeyID, "jwks-show": true, "subject-type": "public",
		"access-token-duration": int(lifetime.Seconds()), "refresh-token-duration": 3600, "code-duration": 600, "refresh-token-rolling": true,
		"allow-non-oidc": false, "auth-type-code-enabled": true, "auth-type-token-enabled": false, "auth-type-id-token-enabled": true,
		"auth-type-none-enabled": false, "auth-type-password-enabled": false, "auth-type-client-enabled": false, "auth-type-refresh-enabled": true,
		"pkce-allowed": true, "pkce-required": true, "resource-allowed": true, "resource-scope": object{Scope: []string{Audience}},
		"additional-parameters": []object{{"user-parameter": "name", "token-parameter": "mcptt_id"}},
	}}
}

// Configure has the provider give tokens of this lifetime, publish these keys and no other, and sign with the first.
func (p *Provider) Configure(lifetime time.Duration, keys ...Key) {
	p.t.Helper()
	p.keys = keys
	p.call(p.admin, http.MethodPut, "/mod/plugin/oidc", p.plugin(lifetime))
	p.call(p.admin, http.MethodPut, "/mod/plugin/oidc/reset", nil)
}

// Account is a person whom the provider knows, and who has logged in there.
type Account struct {
	provider *Provider
	browser  *http.Client
}

// NewAccount makes one whose tokens have this mcptt_id.
func (p *Provider) NewAccount(mcpttID string) *Account {
	p.t.Helper()
	name, password := rand.Text(), rand.Text()
	p.call(p.admin, http.MethodPost, "/user/", object{
		"username": name, "password": password, "name": mcpttID, "enabled": true, "scope": []string{"openid", "g_profile", Scope},
	})
	browser := p.logIn(name, password)
	p.call(browser, http.MethodPut, "/auth/grant/"+clientID, object{"scope": "openid " + Scope})
	return &Account{p, browser}
}

// Tokens runs the grant of TS 33.180: an authorisation code, with PKCE.
func (a *Account) Tokens() (access, id string) {
	p := a.provider
	p.t.Helper()
	client := oauth2.Config{
		ClientID: clientID, RedirectURL: redirect, Scopes: []string{"openid", Scope},
		Endpoint: oauth2.Endpoint{AuthURL: p.Issuer + "/auth", TokenURL: p.Issuer + "/token", AuthStyle: oauth2.AuthStyleInParams},
	}
	verifier, resource := oauth2.GenerateVerifier(), oauth2.SetAuthURLParam("resource", Audience)
	// g_continue is what the provider's login page comes back with.
	res, err := a.browser.Get(client.AuthCodeURL(rand.Text(), oauth2.S256ChallengeOption(verifier), resource, oauth2.SetAuthURLParam("nonce", rand.Text())) + "&g_continue")
	p.must(err)
	p.must(res.Body.Close())
	back, err := res.Location()
	if err != nil || back.Query().Get("code") == "" {
		p.t.Fatalf("the provider gave no code: %s, to %v", res.Status, back)
	}
	token, err := client.Exchange(context.WithValue(p.t.Context(), oauth2.HTTPClient, a.browser), back.Query().Get("code"), oauth2.VerifierOption(verifier), resource)
	p.must(err)
	id, _ = token.Extra("id_token").(string)
	return token.AccessToken, id
}

// Token gives a new access token.
func (a *Account) Token() string {
	a.provider.t.Helper()
	access, _ := a.Tokens()
	return access
}
