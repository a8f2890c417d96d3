package configs

import "slices"

// Parameters lists the names that a configuration or a NAME=VALUE override may set, sorted. It leaves
// out those of Release 18's drafts, which are accepted too.
func Parameters() []string {
	names := slices.DeleteFunc(slices.Clone(parameters), func(name string) bool { return draftNames[name] != "" })
	slices.Sort(names)
	return slices.Compact(names)
}
