"""The store through which sites share reports, ledgers and plans."""
