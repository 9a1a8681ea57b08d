"""How fast a flow forgets its start, and how fast a scheme converges to the flow."""
