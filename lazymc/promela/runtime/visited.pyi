# Nothing here is visible from Python; see visited.pxd.
