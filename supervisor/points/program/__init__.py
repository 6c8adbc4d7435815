"""A site's side of the contract as Structured Text, with its test vectors."""
