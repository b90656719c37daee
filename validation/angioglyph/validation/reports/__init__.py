"""Self-contained HTML reports: `blocks` and `page` make any report, and each other module words one of them."""
