"""Compare what was ordered with what happened, and name the machine or sensor that is at fault."""
