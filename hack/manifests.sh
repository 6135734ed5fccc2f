#!/usr/bin/env bash
# Copies the CRDs, the admission policy and the roles into the chart, and renders the chart into config/default.
set -euo pipefail
cd "$(dirname "$0")/.."

copies=charts/mcptt/generated
rm -rf "$copies"
mkdir -p "$copies"/{crd,admission,roles}
cp config/crd/bases/*.yaml "$copies/crd"
cp config/admission/{policy,binding}.yaml "$copies/admission"
cp config/roles/{viewer,dispatcher,admin,system-viewer}.yaml "$copies/roles"
cp config/rbac/role.yaml "$copies"

notice="# Written by \`make generate\`. Do not edit."
{
	printf '%s\nresources:\n' "$notice"
	(cd config/crd && LC_ALL=C && printf -- '- %s\n' bases/*.yaml)
} >config/crd/kustomization.yaml
{
	echo "$notice"
	# Releases of Helm differ in the blank lines that they leave.
	bin/helm template mcptt charts/mcptt --namespace mcptt-system --set installCRDs=false | sed '/^$/d'
} >config/default/mcptt.yaml
