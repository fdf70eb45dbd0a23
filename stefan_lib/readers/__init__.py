"""Other programs' files, each parsed by its own grammar into a plain record. No physics is here."""
