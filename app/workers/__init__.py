"""What runs the jobs: their catalogue, and the threads or Celery workers that take them."""
