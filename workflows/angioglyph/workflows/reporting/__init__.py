"""The toolkit for self-contained HTML reports: blocks, the page, and the parts that several reports share."""
