package portal

import "testing"

func TestEveryRepositorysPageSaysThatAnAccountCanBeJoinedToAHandle(t *testing.T) {
	t.Parallel()
	s := New(t)
	s.Start()
	for _, v := range []*visitor{visit(t, s.Portal.URL), visit(t, s.Portal.URL).signIn("alice")} {
		for _, name := range []string{"open", "members", "library"} {
			v.get("/repository?lang=en&provider="+name).says("at the same moment", "join that account to your handle")
			v.get("/repository?lang=fr&provider="+name).says("au même moment", "relier ce compte à votre pseudonyme")
		}
	}
}
