"""The Sphinx extensions that make the site's generated pages."""
