from ._connectivity import Connectivity as Connectivity
from ._connectivity import connectivity as connectivity
from ._faces import FaceMatch as FaceMatch
from ._faces import face_match as face_match
from ._faces import face_warning as face_warning
