"""Input languages, behind the one interface in `lazymc.frontends.model`."""
