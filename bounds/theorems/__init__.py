"""One regret bound in each file. Any `RegretBound` defined here is found and reported."""
