"""One page for a plant or a fleet. It only reads settings and journals."""
