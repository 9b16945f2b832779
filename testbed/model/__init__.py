"""What all other packages speak of: manifests, boards, schemes, requests, results and errors."""
