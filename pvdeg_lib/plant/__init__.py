"""Many inverters and sensors as the one record of a plant."""
