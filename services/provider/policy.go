package provider

import "ecl.example/ecl/internal/repository/policy"

func (p *provider) policyChanged(inForce *policy.Policy, err error) {
	p.metrics.policyBroken.Store(err != nil)
	if err != nil {
		p.rt.Log.Error("the policy file is unusable; the previous policy stays in force", "error", err)
		return
	}
	p.rt.Log.Info("a new policy is in force")
	p.warnOf(inForce)
}

// warnOf tells the host, and the log once there is one, where a policy may not do what was meant.
func (p *provider) warnOf(rules *policy.Policy) {
	for _, warning := range rules.Warnings(p.cfg.profile()) {
		if p.rt != nil {
			p.rt.Log.Warn("the policy may not do what was meant", "file", p.cfg.Policy, "warning", warning)
		}
		if tell := p.cfg.Host.Warn; tell != nil {
			tell(p.cfg.Policy.String() + ", " + warning)
		}
	}
}
