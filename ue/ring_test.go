package ue

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/slphy/slphy/configs"
	"github.com/slphy/slphy/phy/sci"
)

func TestTheLargestBlocksAreKeptUntilTheirLastRepeat(t *testing.T) {
	c, err := configs.Load("", "band=n79", "frequency=4700.01MHz", "bandwidth=100MHz")
	require.NoError(t, err)
	blocks, block := &newCombiner(&c.Data).blocks, make([]int8, c.Data.MaxBlockBits()/8)
	at := blocks.keep(block)
	for range sci.MaxSlotOffset {
		blocks.keep(block)
	}
	require.NotNil(t, blocks.get(at, len(block)))
}
