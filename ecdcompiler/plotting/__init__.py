"""Pictures of plain arrays. Imported only when a picture is asked for."""
