"""Words for a step that fails its replay: which part is wrong, and how."""
