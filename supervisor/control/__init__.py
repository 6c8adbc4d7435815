"""From a plan to setpoints, and what to do when there is no plan."""
