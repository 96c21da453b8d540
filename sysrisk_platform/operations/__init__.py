"""What acts on a whole workspace: its catalog, publishing, repair, health and the manual."""
