"""The gateway and the `xva` command. Their routes and flags are public; these modules are not."""
