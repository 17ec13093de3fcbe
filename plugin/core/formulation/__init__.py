"""The integer programming models: a variable for each node, and the trees that connect them."""
