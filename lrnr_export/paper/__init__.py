"""The paper's own objects that no build needs, for study."""
