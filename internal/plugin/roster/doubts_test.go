package roster

import (
	"strings"
	"testing"
)

func TestWhatMayMeanSomethingElseIsRefused(t *testing.T) {
	for file, want := range map[string]string{
		"Talk group,Name\nNorth,Ann\n,Bob\nSouth,Di\n":            "row 3, column A (Talk group): it is empty, as a merged cell",
		"Name,Talkgroup 1,Talkgroup 2\nAnn,x,\nBob,,x\n":          "column C (Talkgroup 2): it holds ticks",
		"Name,Talkgroup (North)\nAnn,yes\nBob,no\n":               "it holds ticks",
		"Name,Group: North\nAnn,maybe\n":                          `"maybe" is neither yes nor no`,
		"Name,Groups\nAnn,North\nBob,ditto\n":                     `row 3, column B (Groups): "ditto" refers to another row`,
		"Name,Active\nAnn,x\nBob,\n":                              "row 3, column B (Active): it is empty where others say yes",
		"Name,Groups\nAnn,North\nGroups,Name\nSouth,Bob\n":        `row 3: "Groups Name" reads as another header`,
		"Name,Groups\nAnn,North\n\nGroup,Description\nWest,Sea\n": "row 4: \"Group Description\" reads as another header",
		"Name,,Groups\nFirst,Last,\nAnn,Lee,North\n":              `row 2: "First Last" reads as another header`,
		"Call sign\n01-Nov\n":                                     `"01-Nov" is a date`,
		"Call sign\nJan-44\n":                                     `"Jan-44" is a date`,
		"Name;Gruppe\nAnn;Nord, 01. Feb\n":                        `"01. Feb" is a date`,
		"Name\n?ukasz\n":                                          "lost in saving",
		"Name\nJosÃ©\n":                                           `"JosÃ©" is "José" read in the wrong encoding`,
	} {
		stdout, stderr, err := run(t, file)
		if has(t, stderr, want); err == nil {
			t.Errorf("%q gives:\n%s", file, stdout)
		}
	}
}

func TestWhatIsOddIsNoted(t *testing.T) {
	for file, want := range map[string]string{
		"Name,Groups\nA SHIFT,\nAnn,North\n":                    `row 2: "A SHIFT" is a user in no group`,
		"Name,Groups\nAnn,North\nBob,North\nCy,Nroth\n":         `row 4: the group "Nroth" has only this member`,
		"Name,Groups\nAnn,North & South\nBob,North\nCy,South\n": `for several, write "North, South"`,
		"Name,North\nAnn,x\n":                                   `--column "North=in-group"`,
		"Name,Group\nAnn,North\nAnn,South\nBob,North\n":         "3 rows are 2 users",
		"Name\nBob\nWa\xb3\xeasa\n":                             `as in "Wa³êsa"`,
	} {
		_, stderr, err := run(t, file)
		if has(t, stderr, want); err != nil {
			t.Errorf("%q is refused", file)
		}
	}
}

func TestASurnameIsNoDitto(t *testing.T) {
	has(t, imported(t, "First,Last\nAnn,Idem\n"), "name: ann-idem")
}

func TestOneRosterInManyLayoutsAndLanguages(t *testing.T) {
	want := imported(t, "Name,Groups,Disabled\nAnn Lee,\"North, South\",\nBob Ray,South,yes\nCy Orr,,\n")
	has(t, want, "  disabled: true\n  displayName: Bob Ray\n", "  displayName: North\n  members:\n  - user: ann-lee\n---")
	for file, args := range map[string]string{
		"Name,Group: North,Talkgroup: South,Active\nAnn Lee,x,✓,✔\nBob Ray,no,X,✗\nCy Orr,,-,y\n":                               "",
		"First,Last,North,South,Inactive\nAnn,Lee,1,1,\nBob,Ray,0,1,x\nCy,Orr,0,0,\n":                                           "--column North=in-group --column south=in-group",
		"Name;Vorname;Sprechgruppe;Aktiv\nLee;Ann;North, South;WAHR\nRay;Bob;South;FALSCH\nOrr;Cy;keine;WAHR\nSumme;3\n":        "",
		"Nom;Prénom;Groupe;Actif\nLee;Ann;North, South;VRAI\nRay;Bob;South;FAUX\nOrr;Cy;Aucun;VRAI\n":                           "",
		"Nombre;Apellidos;Grupo;Activo\nAnn;Lee;North, South;VERDADERO\nBob;Ray;South;FALSO\nCy;Orr;--;Sí\n":                    "",
		"Voornaam;Achternaam;Gespreksgroep;Actief\nAnn;Lee;North, South;WAAR\nBob;Ray;South;ONWAAR\nCy;Orr;geen;ja\nTotaal;3\n": "",
		"Groups,Name,Surname,Active\n\"North, South\",Ann Lee,Lee,yes\nSouth,Bob Ray,Ray,no\nNONE,Cy Orr,Orr,yes\n":             "",
	} {
		if got, stderr, _ := run(t, file, strings.Fields(args)...); got != want {
			t.Errorf("%q gives:\n%s%s", file, stderr, got)
		}
	}
}
