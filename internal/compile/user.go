package compile

import (
	"cmp"
	"slices"

	"k8s.io/utils/ptr"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
	"github.com/mcptt-operator/mcptt-operator/internal/directory"
)

func (m *Model) compileUser(n *node, user *v1alpha1.MCPTTUser, secrets map[directory.Key]Secret, out *Outcome) *directory.User {
	out.ID = n.ids[0]
	m.updatePasswords(n, secrets, out)
	own := m.policyOf(n, user.Spec.Emergency.Policy, out)
	emergency := m.compileEmergency(n, own, out)
	out.Reach = m.reachOf(n, emergency, own)
	return &directory.User{
		Key: n.ref.Key, ID: n.ids[0], SIPIdentities: n.ids[1:],
		Credentials: n.passwords[0].credentials, SecondCredentials: n.passwords[1].credentials,
		DisplayName:  string(user.Spec.DisplayName),
		Organization: cmp.Or(string(user.Spec.Organization), user.Namespace),
		Disabled:     user.Spec.Disabled,
		Priority:     uint8(ptr.Deref(user.Spec.Priority, defaultPriority)),
		Permissions:  permissions(user.Spec),
		Emergency:    emergency,
		Provisioning: m.userProvisioning(n, out),

		ParticipantType: storedType(user.Spec.ParticipantType),
		MaxAffiliations: int(user.Spec.MaxAffiliations),
	}
}

var permissionBits = map[v1alpha1.Permission]directory.Permissions{
	v1alpha1.PrivateCall:          directory.PrivateCall | directory.AutomaticCommencement | directory.ManualCommencement,
	v1alpha1.PrivateCallAutomatic: directory.PrivateCall | directory.AutomaticCommencement,
	v1alpha1.PrivateCallManual:    directory.PrivateCall | directory.ManualCommencement,
	v1alpha1.ForceAutoAnswer:      directory.ForceAutoAnswer,
	v1alpha1.BroadcastCall:        directory.BroadcastCall,
	v1alpha1.SystemCall:           directory.SystemCall,
	v1alpha1.MayRegroup:           directory.MayRegroup,
}

func permissions(user v1alpha1.MCPTTUserSpec) (held directory.Permissions) {
	for _, permission := range user.Permissions {
		held |= permissionBits[permission]
	}
	if slices.Contains([]v1alpha1.ParticipantType{v1alpha1.Dispatcher, v1alpha1.DispatchSupervisor, v1alpha1.Administrator}, user.ParticipantType) {
		held |= directory.AffiliateOthers
	}
	return held
}
