# A patch for Argo CD's own ConfigMap, which gives it the health of every kind of mcptt.io:
#   kubectl patch configmap argocd-cm -n argocd --patch-file health.yaml
apiVersion: v1
kind: ConfigMap
metadata:
  name: argocd-cm
data:
  resource.customizations.health.mcptt.io_MCPTTGroup: &health |
    local status = obj.status or {}
    local conditions = {}
    for i = 1, #(status.conditions or {}) do
      conditions[status.conditions[i].type] = status.conditions[i]
    end

    local function is(name, value)
      return conditions[name] ~= nil and conditions[name].status == value
    end

    local function says(name)
      return (conditions[name].reason or name) .. ": " .. (conditions[name].message or "")
    end

    if is("DeletionBlocked", "True") then
      return {status = "Healthy", message = says("DeletionBlocked")}
    end
    if status.observedGeneration ~= obj.metadata.generation or conditions.Ready == nil then
      return {status = "Progressing", message = "The operator has yet to see this generation"}
    end
    if is("Stalled", "True") then
      return {status = "Degraded", message = says("Stalled")}
    end
    if not is("Ready", "True") then
      return {status = "Progressing", message = says("Ready")}
    end

    -- What follows shows in the message alone. Any other health would hold up the change that responders may need.
    local message = says("Ready")
    if is("ResolvedRefs", "False") then
      message = says("ResolvedRefs")
    elseif is("EmergencyReachable", "False") then
      message = says("EmergencyReachable")
    elseif is("Degraded", "True") then
      message = says("Degraded")
    end
    if status.state ~= nil and status.state ~= "Normal" then
      message = "The state is " .. status.state .. ". " .. message
    end
    return {status = "Healthy", message = message}
  resource.customizations.health.mcptt.io_MCPTTUser: *health
  resource.customizations.health.mcptt.io_EmergencyPolicy: *health
  resource.customizations.health.mcptt.io_MCPTTSystem: *health
  # These are commands, and do not belong in Git.
  resource.customizations.health.mcptt.io_EmergencyCancellation: *health
  resource.customizations.health.mcptt.io_EmergencyDrill: *health
  resource.customizations.health.mcptt.io_MCPTTQuery: *health
  resource.customizations.health.mcptt.io_MCPTTSuspension: *health
