resources: [policy.yaml, binding.yaml]
