package ldl

import (
	"cmp"
	"slices"
)

// bundler gathers siblings with similar rows into bundles.
type bundler struct {
	mark       []int // equal to stamp on the rows of the bundle being built
	stamp      int
	candidates []candidate
}

// candidate is a group with keys that sort equal sets of rows together, and similar ones nearby.
type candidate struct {
	*group
	first int32
	sum   int
}

// bundle returns the siblings with some of them replaced by bundles. It reuses their slice.
func (b *bundler) bundle(siblings []*group) []*group {
	if len(siblings) < 2 {
		return siblings
	}
	b.candidates = b.candidates[:0]
	out := siblings[:0]
	for _, g := range siblings {
		if g.width > maxMemberWidth || !g.fits(g.lead, len(g.rows)) {
			out = append(out, g)
			continue
		}
		c := candidate{group: g, first: slices.Min(g.rows)}
		for _, i := range g.rows {
			c.sum += int(i)
		}
		b.candidates = append(b.candidates, c)
	}
	slices.SortFunc(b.candidates, func(x, y candidate) int {
		return cmp.Or(x.lead-y.lead, int(x.first-y.first), len(y.rows)-len(x.rows), x.sum-y.sum,
			int(x.head.columns.from-y.head.columns.from))
	})
	others := len(out)
	for rest := b.candidates; len(rest) > 0; {
		g, taken := b.takeSimilar(rest)
		out, rest = append(out, g), rest[taken:]
	}
	return out[:others+len(b.pool(out[others:]))]
}

// fits reports whether g's columns would be cheaper in a large bundle of the given shape.
func (g *group) fits(lead, below int) bool { return bundleVolume(g.width, lead, below) < g.cost() }

// takeSimilar bundles the first candidates for as long as each lowers the cost.
func (b *bundler) takeSimilar(candidates []candidate) (g *group, taken int) {
	if len(candidates) == 1 {
		return candidates[0].group, 1
	}
	bundle := b.open()
	b.add(bundle, candidates[0].group)
	for _, c := range candidates[1:] {
		lead, below := max(bundle.lead, c.lead), len(bundle.rows)
		for _, i := range c.rows {
			if b.mark[i] != b.stamp {
				below++
			}
		}
		merged := bundleVolume(bundle.width+c.width, lead, below)
		if !c.fits(lead, below) || overhead(below)+merged > bundle.asPanel()+c.asPanel() {
			break
		}
		b.add(bundle, c.group)
	}
	if len(bundle.members) == 1 {
		return candidates[0].group, 1
	}
	return bundle, len(bundle.members)
}

// pool makes one bundle of the groups that fill enough of the rows of all. That pays for many columns
// of a half-dense matrix, though no two of them are alike.
func (b *bundler) pool(groups []*group) []*group {
	if len(groups) < 3 {
		return groups
	}
	all := b.open()
	for _, g := range groups {
		b.addRows(all, g)
	}
	fits := func(g *group) bool { return g.fits(all.lead, len(all.rows)) }
	bundle, apart := b.open(), 0.0
	for _, g := range groups {
		if fits(g) {
			b.add(bundle, g)
			apart += g.cost()
		}
	}
	if len(bundle.members) < 2 || bundle.asPanel() >= apart {
		return groups
	}
	return append(slices.DeleteFunc(groups, fits), bundle)
}

// open starts an empty bundle.
func (b *bundler) open() *group {
	b.stamp++
	return &group{}
}

func (b *bundler) addRows(bundle, g *group) {
	bundle.lead = max(bundle.lead, g.lead)
	bundle.rows = slices.Grow(bundle.rows, len(g.rows))
	for _, i := range g.rows {
		if b.mark[i] != b.stamp {
			b.mark[i], bundle.rows = b.stamp, append(bundle.rows, i)
		}
	}
}

func (b *bundler) add(bundle, g *group) {
	b.addRows(bundle, g)
	bundle.members = append(bundle.members, g.chains()...)
	bundle.children = append(bundle.children, g.children...)
	bundle.width += g.width
	bundle.unpadded += g.unpadded
	bundle.asScalars += g.asScalars
}
