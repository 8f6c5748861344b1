"""What a user describes: scenarios, limits, clusters, metrics, array axes and units."""
