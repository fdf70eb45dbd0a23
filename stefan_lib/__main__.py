from stefan_lib.cli import main

raise SystemExit(main())
