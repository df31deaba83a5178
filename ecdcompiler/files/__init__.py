"""Reading and writing files safely. Knows no physics."""
