//go:build compat

package surface

import (
	"fmt"
	"go/types"
	"maps"
	"slices"
	"strings"
)

// reachable is what a program can touch from the promised packages. That includes the fields of
// internal types, which it cannot name and yet can set, as in cfg.SOAP.Listen = ":8443".
//
// An internal type's own methods are left out unless a promised type has them too. They return
// the services' machinery, which would all become a promise.
type reachable struct {
	promises promises
	// internal holds the internal type at each name that has one.
	internal map[string]types.Type
	// open are the internal types that are being described, since one may hold itself.
	open []types.Type
}

func reach(packages goPackages) *reachable {
	r := &reachable{promises: promises{}, internal: map[string]types.Type{}}
	for _, p := range packages {
		folder := strings.TrimPrefix(p.Path(), module)
		for _, name := range p.Scope().Names() {
			if object := p.Scope().Lookup(name); object.Exported() {
				r.declaration(folder+"."+name, object)
			}
		}
	}
	return r
}

func (r *reachable) declaration(name string, object types.Object) {
	if _, isType := object.(*types.TypeName); !isType {
		r.add("", name, object.Type())
		return
	}
	r.add("", name, object.Type().Underlying())
	for method := range types.NewMethodSet(types.NewPointer(object.Type())).Methods() {
		if method.Obj().Exported() {
			r.add(name, name+"."+method.Obj().Name(), method.Obj().Type())
		}
	}
}

// add records the type at a name, and whatever leads on from it.
func (r *reachable) add(parent, name string, typ types.Type) {
	r.promises.add(parent, name, r.shape(name, typ))
}

func (r *reachable) shape(name string, typ types.Type) string {
	switch typ := types.Unalias(typ).(type) {
	case *types.Named:
		return r.named(name, typ)
	case *types.Pointer:
		return "*" + r.shape(name, typ.Elem())
	case *types.Slice:
		return "[]" + r.shape(name, typ.Elem())
	case *types.Array:
		return fmt.Sprintf("[%d]%s", typ.Len(), r.shape(name, typ.Elem()))
	case *types.Chan:
		return [...]string{types.SendRecv: "chan ", types.SendOnly: "chan<- ", types.RecvOnly: "<-chan "}[typ.Dir()] + r.shape(name, typ.Elem())
	case *types.Map:
		r.add(name, name+"(key)", typ.Key())
		return "map of " + r.shape(name, typ.Elem())
	case *types.Signature:
		for i := range typ.Params().Len() {
			r.add(name, fmt.Sprintf("%s(parameter %d)", name, i+1), typ.Params().At(i).Type())
		}
		for i := range typ.Results().Len() {
			r.add(name, fmt.Sprintf("%s(result %d)", name, i+1), typ.Results().At(i).Type())
		}
		return fmt.Sprintf("func, parameters: %d, results: %d, variadic: %t", typ.Params().Len(), typ.Results().Len(), typ.Variadic())
	case *types.Struct:
		for _, field := range fieldNames(typ, nil) {
			// The lookup applies Go's rules for fields that hide each other or are ambiguous.
			if found, ok := types.LookupSelection(typ, true, nil, field); ok && found.Kind() == types.FieldVal {
				r.add(name, name+"."+field, found.Type())
			}
		}
		return "struct"
	case *types.Interface:
		for method := range typ.Methods() {
			if method.Exported() {
				r.add(name, name+"."+method.Name(), method.Type())
			}
		}
		if len(r.open) == 0 {
			return "interface" // apidiff judges whether it may gain a method
		}
		return fmt.Sprintf("interface, methods: %d", typ.NumMethods())
	case *types.TypeParam:
		return fmt.Sprint("type parameter ", typ.Index()+1)
	case *types.Basic:
		return types.Typ[typ.Kind()].Name() // byte is uint8
	default:
		return typ.String()
	}
}

// named describes a type that users can name by that name, and any other by what it holds.
func (r *reachable) named(name string, typ *types.Named) string {
	if p := typ.Obj().Pkg(); !ours(p) || !isInternal(p.Path()) && typ.Obj().Exported() {
		for i := range typ.TypeArgs().Len() {
			r.add(name, fmt.Sprintf("%s(type argument %d)", name, i+1), typ.TypeArgs().At(i))
		}
		written, _, _ := strings.Cut(typ.String(), "[")
		return written
	}
	if slices.Contains(r.open, types.Type(typ)) {
		return "an enclosing internal type"
	}
	r.open = append(r.open, typ)
	defer func() { r.open = r.open[:len(r.open)-1] }()
	shape := "internal " + r.shape(name, typ.Underlying())
	r.internal[name] = typ
	return shape
}

// fieldNames lists a struct's exported fields and those of the structs that it embeds.
func fieldNames(s *types.Struct, within []*types.Struct) (names []string) {
	if slices.Contains(within, s) {
		return nil
	}
	for field := range s.Fields() {
		if field.Exported() {
			names = append(names, field.Name())
		}
		if inner := asStruct(field.Type()); inner != nil && field.Embedded() {
			names = append(names, fieldNames(inner, append(within, s))...)
		}
	}
	return names
}

// brokenBy also requires that names which shared an internal type still do, because a program may
// assign one to the other.
func (r *reachable) brokenBy(today *reachable) []string {
	found := broken(r.promises, today.promises)
	first := map[types.Type]string{}
	for _, name := range slices.Sorted(maps.Keys(r.internal)) {
		other, shared := first[r.internal[name]]
		switch {
		case today.internal[name] == nil:
		case !shared:
			first[r.internal[name]] = name
		case !types.Identical(today.internal[name], today.internal[other]):
			found = append(found, fmt.Sprintf("%s no longer has the type of %s", name, other))
		}
	}
	return found
}
