"""The blocks of the physical layer. Arrays go in and come out, and no block knows a link."""
