"""Running Stan and judging the result. Knows no fish."""
