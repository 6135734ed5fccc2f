package glewlwyd

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"net/http"
	"testing"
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
func (p *Provider) Configure(t testing.TB, lifetime time.Duration, keys ...Key) {
	t.Helper()
	defer p.lend(t)()
	p.keys = keys
	p.call(p.admin, http.MethodPut, "/mod/plugin/oidc", p.plugin(lifetime))
	p.call(p.admin, http.MethodPut, "/mod/plugin/oidc/reset", nil)
}

// browserOf is that of a person with this mcptt_id, who has logged in at the provider and agreed to the scope.
func (p *Provider) browserOf(mcpttID string) *http.Client {
	p.t.Helper()
	if browser := p.browsers[mcpttID]; browser != nil {
		return browser
	}
	name, password := rand.Text(), rand.Text()
	p.call(p.admin, http.MethodPost, "/user/", object{
		"username": name, "password": password, "name": mcpttID, "enabled": true, "scope": []string{"openid", "g_profile", Scope},
	})
	browser := p.logIn(name, password)
	p.call(browser, http.MethodPut, "/auth/grant/"+clientID, object{"scope": "openid " + Scope})
	p.browsers[mcpttID] = browser
	return browser
}

// Tokens runs the grant of TS 33.180 for a user: an authorisation code, with PKCE.
func (p *Provider) Tokens(t testing.TB, mcpttID string) (access, id string) {
	t.Helper()
	defer p.lend(t)()
	browser := p.browserOf(mcpttID)
	client := oauth2.Config{
		ClientID: clientID, RedirectURL: redirect, Scopes: []string{"openid", Scope},
		Endpoint: oauth2.Endpoint{AuthURL: p.Issuer + "/auth", TokenURL: p.Issuer + "/token", AuthStyle: oauth2.AuthStyleInParams},
	}
	verifier, resource := oauth2.GenerateVerifier(), oauth2.SetAuthURLParam("resource", Audience)
	// g_continue is what the provider's login page comes back with.
	res, err := browser.Get(client.AuthCodeURL(rand.Text(), oauth2.S256ChallengeOption(verifier), resource, oauth2.SetAuthURLParam("nonce", rand.Text())) + "&g_continue")
	p.must(err)
	p.must(res.Body.Close())
	back, err := res.Location()
	if err != nil || back.Query().Get("code") == "" {
		p.t.Fatalf("the provider gave no code: %s, to %v", res.Status, back)
	}
	token, err := client.Exchange(context.WithValue(p.t.Context(), oauth2.HTTPClient, browser), back.Query().Get("code"), oauth2.VerifierOption(verifier), resource)
	p.must(err)
	id, _ = token.Extra("id_token").(string)
	return token.AccessToken, id
}

// Token gives a new access token.
func (p *Provider) Token(t testing.TB, mcpttID string) string {
	t.Helper()
	access, _ := p.Tokens(t, mcpttID)
	return access
}
