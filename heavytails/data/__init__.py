"""Series and panels as users hold them: checked, labelled and sorted."""
