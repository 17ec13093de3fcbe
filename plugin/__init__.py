"""Connected Reserves: the core, and the layers around it."""
