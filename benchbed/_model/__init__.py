"""The data model that the host and plugins share."""
