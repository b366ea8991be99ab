"""What keeps floating-point arithmetic from changing an answer: tolerances, scaling, tightening and proofs."""
