package main

import (
	"net/url"
	"strings"

	"sigs.k8s.io/yaml"
)

type krewPlugin struct {
	APIVersion string            `json:"apiVersion"`
	Kind       string            `json:"kind"`
	Metadata   map[string]string `json:"metadata"`
	Spec       krewSpec          `json:"spec"`
}

type krewSpec struct {
	Version          string         `json:"version"`
	ShortDescription string         `json:"shortDescription"`
	Description      string         `json:"description"`
	Caveats          string         `json:"caveats"`
	Platforms        []krewPlatform `json:"platforms"`
}

type krewPlatform struct {
	Selector struct {
		MatchLabels map[string]string `json:"matchLabels"`
	} `json:"selector"`
	URI    string `json:"uri"`
	SHA256 string `json:"sha256"`
	Bin    string `json:"bin"`
}

// krewManifest lists the plugin's archives, which must have been written.
func (r *release) krewManifest() ([]byte, error) {
	spec := krewSpec{
		Version:          r.version,
		ShortDescription: "Run a Mission Critical Push To Talk service",
		Description: "Watch and cancel emergencies, suspend stolen radios, check manifests and\n" +
			"read the record of an MCPTT system that mcptt-operator runs.\n",
		Caveats: "For completion, link " + completion + " to " + plugin + " on your PATH.\n",
	}
	for _, p := range r.platforms {
		name := r.archiveName(plugin, p)
		entry := krewPlatform{URI: url.PathEscape(name), SHA256: r.sums[name], Bin: p.executable(plugin)}
		if r.url != "" {
			entry.URI = strings.TrimSuffix(r.url, "/") + "/" + entry.URI
		}
		entry.Selector.MatchLabels = map[string]string{"os": p.os, "arch": p.arch}
		spec.Platforms = append(spec.Platforms, entry)
	}
	return yaml.Marshal(krewPlugin{"krew.googlecontainertools.github.com/v1alpha2", "Plugin", map[string]string{"name": "mcptt"}, spec})
}
