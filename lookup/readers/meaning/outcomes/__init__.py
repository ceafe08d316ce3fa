"""Step 4: what each row says of its subjects. These modules drive the pipeline, one for each kind of data."""
