"""What every part needs: errors, files, array types, settings and block maxima."""
