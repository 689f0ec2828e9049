# From a bridge, on a change and every second: the plan that its vehicle is flying.
Plan plan
