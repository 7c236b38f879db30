from amls_viz.vtk_common.convert import *  # noqa: F403
