"""What every route needs: access by role, paging, files, and the bases of requests and replies."""
