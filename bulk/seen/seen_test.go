package seen

import (
	"math"
	"math/rand/v2"
	"testing"
)

func TestSetAgreesWithAMapAcrossSpills(t *testing.T) {
	set := Set{maxSlots: firstSlots}
	defer set.Close()
	random := rand.New(rand.NewPCG(1, 2))
	pool := []uint64{0, 1, math.MaxUint64}
	for range 20_000 {
		pool = append(pool, random.Uint64())
	}
	model := map[uint64]bool{}
	for _, h := range pool[:3] {
		model[h], _ = set.Add(h)
	}
	for range 30_000 {
		h := pool[random.IntN(len(pool))]
		if added, err := set.Add(h); err != nil || added == model[h] {
			t.Fatalf("Add(%x) = %v, %v; the set had it: %v", h, added, err, model[h])
		}
		model[h] = true
	}
	for _, h := range pool {
		if found, err := set.Contains(h); err != nil || found != model[h] {
			t.Fatalf("Contains(%x) = %v, %v", h, found, err)
		}
	}
	if len(set.slots) != firstSlots || len(set.runs) == 0 || len(set.runs) > 5 {
		t.Errorf("the set has %d slots and %d runs; want a table that stays small and a few merged runs", len(set.slots), len(set.runs))
	}
}
