"""One module for each input format. Each turns a source into a `Table` of columns that are not yet scaled."""
